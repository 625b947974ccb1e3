//! The public interface, used from outside.
