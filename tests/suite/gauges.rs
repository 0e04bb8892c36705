//! Gauges, control by a gauge, and `stop`.
