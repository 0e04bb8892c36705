//! Tests of the program as users run it: one binary, with a module for each topic.

mod arc_length;
mod bad_input;
mod commands;
mod corners;
mod energy;
mod equations;
mod exact;
mod far_origin;
mod fit;
mod formats;
mod fracture;
mod guards;
mod harness;
mod layout;
mod library;
mod loads;
mod manual;
mod meshes;
mod noise;
mod resume;
mod specimens;
mod stored;
mod transient;
mod validation;
mod warnings;
