//! Runs the five real programs together on loopback. `tests/README.md` lists the settings.

// The harness reads /proc, and reserves ports in a way that only Linux allows.
#![cfg(target_os = "linux")]

mod answers;
mod campaign;
mod certificates;
mod changed_client;
mod cheating_clouds;
mod corruption;
mod crashes;
mod erasure;
mod filters;
mod fixture;
mod formats;
mod frames;
mod full_disk;
mod harness;
mod index;
mod keys_at_rest;
mod kinds;
mod links;
mod living;
mod load;
mod mirror;
mod mistakes;
mod network;
mod operation;
mod outages;
mod policy;
mod public_tables;
mod replaces;
mod replicas;
mod roles;
mod sealing;
mod secrecy;
mod shards;
mod storage;
mod tickets;
