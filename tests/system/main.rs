//! Runs the five real programs together on loopback.
//!
//! | Variable | Effect |
//! |---|---|
//! | `PPKNN_TEST_BINARIES` | a folder of programs to test in place of this build's |
//! | `PPKNN_TEST_SOAK_SECS` | how long the 32 analysts keep asking |
//! | `PPKNN_TEST_DATA` | the folder of the public tables |
//! | `PPKNN_TEST_S3_SERVER` | `moto_server` |
//! | `PPKNN_REQUIRE_TOOLS` | fail where a tool is missing, instead of skipping |

// The harness reads /proc, and reserves ports in a way that only Linux allows.
#![cfg(target_os = "linux")]

mod answers;
mod certificates;
mod corruption;
mod crashes;
mod frames;
mod full_disk;
mod harness;
mod keys_at_rest;
mod load;
mod mirror;
mod mistakes;
mod operation;
mod outages;
mod policy;
mod public_tables;
mod replicas;
mod roles;
mod secrecy;
mod tickets;
