//! Nitro's prices for instructions and memory. Those of host calls stand beside the calls.

use wasmparser::{FuncType, Operator};

/// Ink that one gas buys.
pub const INK_PER_GAS: u64 = 10_000;
/// Ink for entering a basic block, on top of its instructions.
pub const BLOCK_INK: u64 = 2450;
/// Ink for each byte of `memory.copy` and `memory.fill`.
pub const BULK_BYTE_INK: i64 = 100;
/// Gas that every call to a program pays.
pub const CACHED_ENTRY_GAS: u64 = 352;
/// Gas that a call to an uncached program pays on top.
pub const UNCACHED_ENTRY_GAS: u64 = 8832;
/// Words of stack that a call to a program may use.
pub const STACK_WORDS: u32 = 22_000;
/// Pages that a transaction may hold for free.
pub const FREE_PAGES: u16 = 2;
/// Gas for each further page.
pub const PAGE_GAS: u16 = 1000;
/// The most pages that a transaction may hold.
pub const PAGE_LIMIT: u16 = 128;

/// The exponential part of the price of memory, by the peak number of pages.
const PEAK_GAS: [u32; PAGE_LIMIT as usize + 1] = [
    1, 1, 1, 1, 1, 1, 2, 2, 2, 3, 3, 4, 5, 5, 6, 7, 8, 9, 11, 12, 14, 17, 19, 22, 25, 29, 33, 38,
    43, 50, 57, 65, 75, 85, 98, 112, 128, 147, 168, 193, 221, 253, 289, 331, 379, 434, 497, 569,
    651, 745, 853, 976, 1117, 1279, 1463, 1675, 1917, 2194, 2511, 2874, 3290, 3765, 4309, 4932,
    5645, 6461, 7395, 8464, 9687, 11087, 12689, 14523, 16621, 19024, 21773, 24919, 28521, 32642,
    37359, 42758, 48938, 56010, 64104, 73368, 83971, 96106, 109994, 125890, 144082, 164904, 188735,
    216010, 247226, 282953, 323844, 370643, 424206, 485509, 555672, 635973, 727880, 833067, 953456,
    1091243, 1248941, 1429429, 1636000, 1872423, 2143012, 2452704, 2807151, 3212820, 3677113,
    4208502, 4816684, 5512756, 6309419, 7221210, 8264766, 9459129, 10826093, 12390601, 14181199,
    16230562, 18576084, 21260563, 24332984, 27849408, 31873999,
];

/// The WASM memory of a transaction, across all its frames.
#[derive(Clone, Copy, Default)]
pub struct Pages {
    pub open: u64,
    peak: u64,
}

impl Pages {
    /// Opens more pages if `budget` gas pays for them, and returns their price.
    pub fn open(&mut self, more: u64, budget: u64) -> Option<u64> {
        let open = self.open + more;
        let peak = self.peak.max(open);
        let paid = |pages: u64| pages.saturating_sub(FREE_PAGES.into()) * u64::from(PAGE_GAS);
        let ramp = PEAK_GAS.get(peak as usize)? - PEAK_GAS[self.peak as usize];
        let gas = paid(open) - paid(self.open) + u64::from(ramp);
        (gas <= budget).then(|| {
            *self = Self { open, peak };
            gas
        })
    }
}

/// Ink for the host to read bytes from a program.
pub fn read_ink(bytes: u64) -> u64 {
    16_381 + 55 * bytes.saturating_sub(32)
}

/// Ink for the host to write bytes to a program.
pub fn write_ink(bytes: u64) -> u64 {
    5040 + 30 * bytes.saturating_sub(32)
}

/// The least gas that a frame costs which returns so many bytes: that of the EVM's memory.
pub fn output_gas(bytes: usize) -> u64 {
    let words = bytes.div_ceil(32) as u64;
    3 * words + words * words / 512
}

/// Ink for an instruction of a valid module, or `None` if Stylus does not have it.
#[rustfmt::skip]
pub fn instruction_ink(op: &Operator, types: &[FuncType]) -> Option<u64> {
    use Operator::*;
    Some(match op {
        Unreachable | Return | Nop | I32Const { .. } | I64Const { .. } => 1,
        Block { .. } | Loop { .. } | Else | End => 1,
        Drop => 9,
        Select => 1250,
        Br { .. } | BrIf { .. } | If { .. } => 765,
        BrTable { targets } => 2400 + 325 * u64::from(targets.len()),
        Call { .. } => 3800,
        CallIndirect { type_index, .. } => {
            13_610 + 650 * types[*type_index as usize].params().len() as u64
        }

        LocalGet { .. } | LocalTee { .. } => 75,
        LocalSet { .. } => 210,
        GlobalGet { .. } => 225,
        GlobalSet { .. } => 575,

        MemorySize { .. } => 3000,
        MemoryGrow { .. } => 8050,
        MemoryCopy { .. } | MemoryFill { .. } => 950,
        I32Load { .. } | I32Load8S { .. } | I32Load8U { .. } | I32Load16S { .. }
        | I32Load16U { .. } => 670,
        I64Load { .. } | I64Load8S { .. } | I64Load8U { .. } | I64Load16S { .. }
        | I64Load16U { .. } | I64Load32S { .. } | I64Load32U { .. } => 680,
        I32Store { .. } | I32Store8 { .. } | I32Store16 { .. } => 825,
        I64Store { .. } | I64Store8 { .. } | I64Store16 { .. } | I64Store32 { .. } => 950,

        I32Eqz | I32Eq | I32Ne | I32LtS | I32LtU | I32GtS | I32GtU | I32LeS | I32LeU | I32GeS
        | I32GeU => 170,
        I64Eqz | I64Eq | I64Ne | I64LtS | I64LtU | I64GtS | I64GtU | I64LeS | I64LeU | I64GeS
        | I64GeU => 225,
        I32Add | I32Sub | I32And | I32Or | I32Xor | I32Shl | I32ShrS | I32ShrU | I32Rotl
        | I32Rotr => 70,
        I64Add | I64Sub | I64And | I64Or | I64Xor | I64Shl | I64ShrS | I64ShrU | I64Rotl
        | I64Rotr => 100,
        I32Mul | I64Mul => 160,
        I32Clz | I32Ctz | I64Clz | I64Ctz => 210,
        I32DivS | I32DivU | I32RemS | I32RemU => 1120,
        I64DivS | I64DivU | I64RemS | I64RemU => 1270,
        I32Popcnt => 2650,
        I64Popcnt => 6000,
        I32WrapI64 | I64ExtendI32S | I64ExtendI32U | I32Extend8S | I32Extend16S | I64Extend8S
        | I64Extend16S | I64Extend32S => 100,
        _ => return None,
    })
}

/// Whether the next instruction starts a basic block.
pub fn ends_block(op: &Operator) -> bool {
    use Operator::*;
    matches!(op, End | Else | Return | Loop { .. } | If { .. })
        || matches!(op, Br { .. } | BrIf { .. } | BrTable { .. })
        || matches!(op, Call { .. } | CallIndirect { .. })
}
