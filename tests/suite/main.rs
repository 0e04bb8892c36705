//! Tests of the program as users run it: one binary, with a module for each topic.

mod bad_input;
mod commands;
mod fit;
mod loads;
mod manual;
mod resume;
mod validation;
mod harness;
