//! Calls through a selector's table, which is a hash table from class ids to functions.
//!
//! A table is one word, the mask for offsets among its slots, and then the slots. A slot is a class id and a
//! function. At least half are vacant, and those hold the function for a class without the member, so a search
//! ends at the first slot that is the class's own or vacant.

use super::data::{Address, Item};
use super::function::{Translator, boxed_signature};
use super::object::Writer;
use super::references::Reference;
use super::stubs::Stub;
use super::values::{Held, Operand};
use crate::ir::tables::{SelectorId, kind};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData};
use cranelift_frontend::FunctionBuilder;

const SLOTS: usize = 8;
const SLOT_SIZE: usize = 16;
const FUNCTION_IN_SLOT: usize = 8;
const VACANT: i64 = -1;
/// The ids of related classes come in runs, which would pile up where two overlap. This scatters them.
const MULTIPLIER: u32 = 0x9E37_79B9;

/// Where the search for a class starts, before it is masked.
fn start_offset(class: u32) -> usize {
    ((u64::from(class) * u64::from(MULTIPLIER)) >> 16) as usize
}

/// Gives the function that a table holds for a class.
pub fn look_up(builder: &mut FunctionBuilder, table: clif::Value, class: clif::Value, is_cold: bool) -> clif::Value {
    let [probe, other, advance, found] = [(); 4].map(|()| builder.create_block());
    for block in [other, advance].into_iter().chain([probe, found].into_iter().filter(|_| is_cold)) {
        builder.set_cold_block(block);
    }
    let constant = MemFlagsData::trusted().with_readonly();
    let mask = builder.ins().load(I64, constant, table, 0);
    let spread = builder.ins().imul_imm_s(class, i64::from(MULTIPLIER));
    let start = builder.ins().ushr_imm_u(spread, 16);
    builder.ins().jump(probe, &[start.into()]);

    builder.switch_to_block(probe);
    let unmasked = builder.append_block_param(probe, I64);
    let offset = builder.ins().band(unmasked, mask);
    let slot = builder.ins().iadd(table, offset);
    let owner = builder.ins().load(I64, MemFlagsData::trusted(), slot, SLOTS as i32);
    let is_own = builder.ins().icmp(IntCC::Equal, owner, class);
    builder.ins().brif(is_own, found, &[], other, &[]);

    builder.switch_to_block(other);
    let is_vacant = builder.ins().icmp_imm_s(IntCC::Equal, owner, VACANT);
    builder.ins().brif(is_vacant, found, &[], advance, &[]);

    builder.switch_to_block(advance);
    let next = builder.ins().iadd_imm_s(offset, SLOT_SIZE as i64);
    builder.ins().jump(probe, &[next.into()]);

    builder.switch_to_block(found);
    builder.ins().load(I64, MemFlagsData::trusted(), slot, (SLOTS + FUNCTION_IN_SLOT) as i32)
}

impl Translator<'_, '_> {
    pub fn invoke_by_table(&mut self, selector: SelectorId, operands: &[Operand]) -> Held {
        let args = self.words(operands);
        let table = self.address(Item::SelectorTable(selector));
        let callee = if operands[0].ty.is_only(kind::OBJECT) && !self.prefers_compact_code {
            let class = self.load_u32(args[0], 0);
            look_up(&mut self.builder, table, class, self.is_cold)
        } else {
            self.call(Reference::Stub(Stub::Lookup), &[table, args[0]])[0]
        };
        let import = || self.builder.import_signature(boxed_signature(args.len()));
        let signature = *self.boxed_signatures.entry(args.len()).or_insert_with(import);
        let call = self.builder.ins().call_indirect(signature, callee, &args);
        let &[result, has_failed] = self.builder.inst_results(call) else { unreachable!("it is a boxed function") };
        let target = self.on_throw();
        self.leave_if(has_failed, target);
        Held::word(result)
    }
}

impl Writer<'_> {
    pub fn selector_table(&mut self, selector: SelectorId) -> Address {
        let table = &self.unit.program.selector_tables[&selector];
        let entries: Vec<_> = table.entries.iter().filter(|&(_, &entry)| entry != table.missing).collect();
        let slot_count = (2 * entries.len()).next_power_of_two();
        let mask = (slot_count - 1) * SLOT_SIZE;
        let mut slots = vec![(VACANT, table.missing); slot_count];
        for (class, &entry) in entries {
            let mut offset = start_offset(class.0) & mask;
            while slots[offset / SLOT_SIZE].0 != VACANT {
                offset = (offset + SLOT_SIZE) & mask;
            }
            slots[offset / SLOT_SIZE] = (class.0.into(), entry);
        }
        let address = self.data.reserve(SLOTS + slot_count * SLOT_SIZE);
        self.data.put(address, (mask as u64).to_le_bytes());
        for (index, (owner, entry)) in slots.into_iter().enumerate() {
            let slot = address + SLOTS + index * SLOT_SIZE;
            self.data.put(slot, owner.to_le_bytes());
            self.data.put_function(slot + FUNCTION_IN_SLOT, self.function(entry));
        }
        address
    }
}
