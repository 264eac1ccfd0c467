//! The tutorial works as written.
