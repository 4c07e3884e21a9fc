//! Test bed, soak test and benchmarks for both editions.
