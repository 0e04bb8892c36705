//! Line charts and pictures of fields, as SVG or PNG.
//!
//! Drawn by hand because a small fracture run lasts some tens of milliseconds and its pictures
//! may take one or two: plotters paints true colour and outlines every glyph afresh, and its SVG
//! rounds to whole pixels. Here a `Drawing` is a list of marks that either format can replay.

mod axis;
mod bitmap;
mod chart;
mod colour;
mod drawing;
mod grid;
mod immersed;
mod marker;
mod panel;
mod raster;
mod rigid;
mod setup;
mod svg;
mod view;

pub(crate) use chart::{Chart, Curve};
pub(crate) use drawing::Drawing;
pub(crate) use immersed::Immersed;
pub(crate) use rigid::Rigid;
pub(crate) use setup::Load;
pub(crate) use view::{Shading, View};
