//! Rigid parts, and contact between points.
