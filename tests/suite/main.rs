//! Tests of the program as users run it: one binary, with a module for each topic.

mod commands;
mod harness;
