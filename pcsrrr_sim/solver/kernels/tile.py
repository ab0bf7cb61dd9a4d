"""The innermost loop of a matrix product, written in LLVM's vector instructions.

numba cannot be asked to keep a block of sums in registers, and that is the whole trick.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from pcsrrr_sim.solver.kernels.compiling import target_processor

# A row of a tile fills two vector registers, so its sums take ten of the sixteen that AVX2 has.
TILE_ROWS = 5
TILE_BYTES = 128 if "+avx512f" in target_processor()[1].split(",") else 64  # in a row

_INT = ir.IntType(32)
DOUBLE_BITS = 64


@intrinsic  # type: ignore[untyped-decorator]
def add_tile(
    _: Any, product: Any, left: Any, right: Any, used: Any, row: Any, column: Any
) -> tuple[Any, Any] | None:
    """``product[rows, columns] += left[rows, used] @ right[used, columns]``, for one tile."""
    if any(array.layout != "C" for array in (product, left, right, used)):
        return None
    if not product.dtype == left.dtype == right.dtype:
        return None

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        pairs = zip(signature.args[:4], values, strict=False)
        arrays = [context.make_array(kind)(context, builder, value) for kind, value in pairs]
        _Tile(builder, product.dtype.bitwidth, *arrays, *values[4:]).emit()

    return types.void(product, left, right, used, types.intp, types.intp), generate


class _Tile:
    def __init__(self, builder: ir.IRBuilder, bits: int, *arguments: Any) -> None:
        self.builder, self.bits, self.lanes = builder, bits, 8 * TILE_BYTES // bits
        self.vector = ir.VectorType(
            ir.DoubleType() if bits == DOUBLE_BITS else ir.FloatType(), self.lanes
        )
        self.product, self.left, self.right, self.used, self.row, self.column = arguments

    def emit(self) -> None:
        """Emit a loop for each height of tile, both whole and cut off by the last column."""
        build, number = self.builder, self.row.type
        rows, columns = cgutils.unpack_tuple(build, self.product.shape)
        rows, columns = build.sub(rows, self.row), build.sub(columns, self.column)
        is_whole = build.icmp_signed(">=", columns, number(self.lanes))
        for height in range(1, TILE_ROWS + 1):
            fits = build.icmp_signed(">=" if height == TILE_ROWS else "==", rows, number(height))
            with build.if_then(fits), build.if_else(is_whole) as (whole, cut_off):
                with whole:
                    self._loop(height, ir.VectorType(ir.IntType(1), self.lanes)(1))
                with cut_off:
                    lanes = ir.VectorType(number, self.lanes)(list(range(self.lanes)))
                    self._loop(height, build.icmp_signed("<", lanes, self._spread(columns)))

    def _loop(self, height: int, mask: ir.Value) -> None:
        build = self.builder
        rows = [build.add(self.row, self.row.type(k)) for k in range(height)]
        targets = [self._address(self.product, row, self.column) for row in rows]
        sums = [cgutils.alloca_once_value(build, self._load(target, mask)) for target in targets]
        with cgutils.for_range(build, self.used.nitems) as loop:
            j = build.load(build.gep(self.used.data, [loop.index]))
            strip = self._load(self._address(self.right, j, self.column), mask)
            for row, total in zip(rows, sums, strict=True):
                # No instruction: it stops LLVM from loading all weights first, and spilling a sum.
                build.fence("acq_rel", "singlethread")
                weight = self._spread(build.load(self._address(self.left, row, j)))
                term = build.fmul(weight, strip, flags=["contract"])
                build.store(build.fadd(build.load(total), term, flags=["contract"]), total)
        for target, total in zip(targets, sums, strict=True):
            self._masked("store", ir.VoidType(), build.load(total), target, _INT(4), mask)

    def _address(self, matrix: Any, row: ir.Value, column: ir.Value) -> ir.Value:
        build = self.builder
        offset = build.add(build.mul(row, build.extract_value(matrix.shape, 1)), column)
        return build.gep(matrix.data, [offset])

    def _spread(self, value: ir.Value) -> ir.Value:
        vector = ir.VectorType(value.type, self.lanes)(None)
        first = self.builder.insert_element(vector, value, _INT(0))
        return self.builder.shuffle_vector(first, vector, ir.VectorType(_INT, self.lanes)(None))

    def _load(self, address: ir.Value, mask: ir.Value) -> ir.Value:
        return self._masked("load", self.vector, address, _INT(4), mask, self.vector(None))

    def _masked(self, action: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
        kind = ir.FunctionType(result, [argument.type for argument in arguments])
        name = f"llvm.masked.{action}.v{self.lanes}f{self.bits}.p0"
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, arguments)
