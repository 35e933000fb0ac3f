//! gebc as its users meet it: commands run on projects in temporary folders.

mod building;
mod caching;
mod debugging;
mod edits;
mod flat_structs;
mod installing;
mod joint;
mod limits;
mod messages;
mod modules;
mod mutations;
mod output;
mod packages;
mod portable;
mod progress;
mod project;
mod shipping;
mod testing;
