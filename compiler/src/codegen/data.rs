//! The program's static data, as one block: literals, types, singletons, globals and tables.

use super::object::Writer;
use super::verdicts::Question;
use crate::abi::{self, class, form};
use crate::infer::Storage;
use crate::ir::tables::{LiteralId, SelectorId};
use crate::resolve::hir::{ClassId, Const, LocalId, Symbol, Type, TypeId};
use cranelift_module::{DataDescription, DataId, FuncId, Linkage, Module};
use num_bigint::{BigInt, Sign};
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::mem::{offset_of, size_of};

/// An offset in the block.
pub type Address = usize;

/// A one-character string takes this much room in the table of them.
pub const CHARACTER_SIZE: usize = 32;

/// Something in the block that code may refer to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Item {
    Text(Symbol),
    Literal(LiteralId),
    BoxedFloat(u64),
    Type(TypeId),
    Singleton(ClassId),
    EmptyStore(Storage),
    /// The 128 strings of one ASCII character.
    Characters,
    LargestI64,
    Global(LocalId),
    SelectorTable(SelectorId),
    Verdicts(Question),
}

pub struct Data {
    pub id: DataId,
    bytes: Vec<u8>,
    pointers: BTreeMap<Address, Address>,
    functions: Vec<(Address, FuncId)>,
    items: FxHashMap<Item, Address>,
}

pub fn store_class(storage: Storage) -> u32 {
    match storage {
        Storage::Words => class::WORD_STORE,
        Storage::Floats => class::FLOAT_STORE,
        Storage::Bools => class::BOOL_STORE,
        Storage::Structs(element) => class::STRUCT_STORE | element.0,
    }
}

pub fn tagged(small: i64) -> i64 {
    small << 1 | 1
}

impl Data {
    /// The block starts with the `Program`, and the globals follow it.
    pub fn new(module: &mut impl Module, globals: impl Iterator<Item = LocalId>) -> Data {
        let id = module.declare_data(abi::PROGRAM_SYMBOL, Linkage::Export, true, false).expect("the name is new");
        let mut data = Data {
            id,
            bytes: Vec::new(),
            pointers: BTreeMap::new(),
            functions: Vec::new(),
            items: FxHashMap::default(),
        };
        data.reserve(size_of::<abi::Program>());
        let first = data.reserve(0);
        for global in globals {
            data.once(Item::Global(global), |data| data.reserve(8));
        }
        data.put_pointer(offset_of!(abi::Program, globals), first);
        data.put(offset_of!(abi::Program, global_count), (data.items.len() as u64).to_le_bytes());
        data
    }

    pub fn reserve(&mut self, size: usize) -> Address {
        let address = self.bytes.len();
        self.bytes.resize(address + size.next_multiple_of(8), 0);
        address
    }

    pub fn put(&mut self, at: Address, bytes: impl AsRef<[u8]>) {
        self.bytes[at..at + bytes.as_ref().len()].copy_from_slice(bytes.as_ref());
    }

    pub fn put_u32(&mut self, at: Address, value: u32) {
        self.put(at, value.to_le_bytes());
    }

    pub fn put_pointer(&mut self, at: Address, to: Address) {
        self.pointers.insert(at, to);
    }

    pub fn put_function(&mut self, at: Address, function: FuncId) {
        self.functions.push((at, function));
    }

    fn object(&mut self, class: u32, size: usize) -> Address {
        let address = self.reserve(size);
        self.put_u32(address, class);
        address
    }

    fn once(&mut self, item: Item, make: impl FnOnce(&mut Data) -> Address) -> Address {
        let address = self.items.get(&item).copied().unwrap_or_else(|| make(self));
        self.items.insert(item, address);
        address
    }

    fn new_text(&mut self, text: &str) -> Address {
        let address = self.object(class::STRING, size_of::<abi::Text>() + text.len().max(1));
        self.put_u32(address + offset_of!(abi::Text, byte_count), text.len() as u32);
        self.put_u32(address + offset_of!(abi::Text, char_count), text.chars().count() as u32);
        self.put_pointer(address + offset_of!(abi::Text, data), address + size_of::<abi::Text>());
        self.put(address + size_of::<abi::Text>(), text);
        address
    }

    pub fn text(&mut self, text: Symbol) -> Address {
        self.once(Item::Text(text), |data| data.new_text(&text))
    }

    fn characters(&mut self) -> Address {
        (0..128u8).map(|code| self.new_text(&char::from(code).to_string())).min().unwrap_or_default()
    }

    fn boxed_float(&mut self, bits: u64) -> Address {
        let address = self.object(class::FLOAT, size_of::<abi::BoxedFloat>());
        self.put(address + offset_of!(abi::BoxedFloat, value), bits.to_le_bytes());
        address
    }

    fn big_int(&mut self, value: &BigInt) -> Address {
        let (sign, limbs) = value.to_u64_digits();
        let address = self.object(class::INT, size_of::<abi::BigInt>() + 8 * limbs.len());
        let size = if sign == Sign::Minus { -(limbs.len() as i64) } else { limbs.len() as i64 };
        self.put(address + offset_of!(abi::BigInt, size), size.to_le_bytes());
        self.put(
            address + size_of::<abi::BigInt>(),
            limbs.iter().flat_map(|limb| limb.to_le_bytes()).collect::<Vec<u8>>(),
        );
        address
    }

    fn put_int(&mut self, at: Address, value: &BigInt) {
        match value.to_i64() {
            Some(small @ abi::SMALL_MIN..=abi::SMALL_MAX) => self.put(at, tagged(small).to_le_bytes()),
            _ => {
                let big = self.big_int(value);
                self.put_pointer(at, big);
            }
        }
    }

    fn literal(&mut self, value: &Const) -> Address {
        match value {
            &Const::String(text) => self.text(text),
            Const::Int(value) => self.big_int(value),
            Const::Decimal(parts) => {
                let address = self.object(class::DECIMAL, size_of::<abi::Decimal>());
                self.put_int(address + offset_of!(abi::Decimal, numerator), &parts.0);
                self.put_int(address + offset_of!(abi::Decimal, denominator), &parts.1);
                address
            }
            Const::Null | Const::Bool(_) | Const::Float(_) => unreachable!("these are immediate"),
        }
    }

    pub fn define(self, module: &mut impl Module) {
        let mut description = DataDescription::new();
        description.define(self.bytes.into());
        description.set_align(8);
        let own = module.declare_data_in_data(self.id, &mut description);
        self.pointers.into_iter().for_each(|(at, to)| description.write_data_addr(at as u32, own, to as i64));
        for (at, function) in self.functions {
            let function = module.declare_func_in_data(function, &mut description);
            description.write_function_addr(at as u32, function);
        }
        module.define_data(self.id, &description).expect("the data is defined once");
    }
}

impl Writer<'_> {
    /// Lays the item out, if this is the first use of it.
    pub fn address_of(&mut self, item: Item) -> Address {
        if let Some(&known) = self.data.items.get(&item) {
            return known;
        }
        let address = match item {
            Item::Text(text) => self.data.new_text(&text),
            Item::Literal(literal) => self.data.literal(&self.typer.tables().literals[literal]),
            Item::BoxedFloat(bits) => self.data.boxed_float(bits),
            Item::Type(ty) => self.new_type(ty),
            Item::Singleton(class) => self.data.object(class.0, size_of::<abi::Header>()),
            Item::EmptyStore(storage) => self.data.object(store_class(storage), size_of::<abi::Store>()),
            Item::Characters => self.data.characters(),
            Item::LargestI64 => self.data.big_int(&i64::MAX.into()),
            Item::SelectorTable(selector) => self.selector_table(selector),
            Item::Verdicts(question) => self.verdicts(question),
            Item::Global(_) => unreachable!("the globals were laid out first"),
        };
        self.data.items.insert(item, address);
        address
    }

    fn new_type(&mut self, ty: TypeId) -> Address {
        let program = self.typer.program();
        let (form, class, name) = match &program.types[ty] {
            Type::Any => (form::ANY, 0, "any".into()),
            // A parameter stands only in a template whose arguments are replaced.
            Type::Open | Type::Param(_) => (form::OPEN, 0, "any".into()),
            Type::Void => (form::CLASS, class::NULL, "void".into()),
            Type::Class(class, _) => (form::CLASS, class.0, self.typer.tables().layouts[*class].name),
            Type::Nullable(_) => (form::NULLABLE, 0, "".into()),
            Type::Union(_) => (form::UNION, 0, "".into()),
            Type::Intersection(_) => (form::INTERSECTION, 0, "".into()),
            &Type::Callable(spelling) => (form::CALLABLE, 0, spelling),
            Type::Iterable(_) => (form::ITERABLE, 0, "iterable".into()),
        };
        let parts: Vec<Address> =
            program.type_parts(ty).iter().map(|&part| self.address_of(Item::Type(part))).collect();
        let data = &mut self.data;
        let size = size_of::<abi::Type>();
        let name = data.text(name);
        let address = data.object(class::TYPE, size + 8 * parts.len());
        data.put_u32(address + offset_of!(abi::Header, aux), form);
        data.put_u32(address + offset_of!(abi::Type, class), class);
        data.put_u32(address + offset_of!(abi::Type, argument_count), parts.len() as u32);
        data.put_pointer(address + offset_of!(abi::Type, name), name);
        parts.into_iter().enumerate().for_each(|(index, part)| data.put_pointer(address + size + 8 * index, part));
        address
    }
}
