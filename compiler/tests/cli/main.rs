//! gebc as its users meet it: commands run on projects in temporary folders.

mod building;
mod debugging;
mod flat_structs;
mod installing;
mod limits;
mod messages;
mod modules;
mod mutations;
mod output;
mod packages;
mod portable;
mod project;
mod shipping;
mod testing;
