//! Kahn process networks on a lock-free runtime.
