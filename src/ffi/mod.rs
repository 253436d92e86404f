//! The C boundary. `include/mme.h` is generated from this folder, comments included.
//!
//! Every function has one safety contract, stated at the top of the header: each pointer is null,
//! or valid for what its type and count say. `pointers` turns them into references, and `status`
//! holds the one panic guard.

#![allow(non_camel_case_types, clippy::missing_safety_doc)]

mod circuit;
mod context;
mod evaluate;
mod oracle;
mod plan;
mod pointers;
mod poly;
mod status;
mod text;
mod vector;
mod vector_access;
