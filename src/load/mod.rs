//! Bytes to a store.
