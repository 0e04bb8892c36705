//! Bodies, and packings of grains.
