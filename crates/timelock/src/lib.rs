//! drand's beacons, and tlock encryption to one of them. Nothing here reads a socket or a clock.
