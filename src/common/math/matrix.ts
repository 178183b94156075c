/** Numbers in row-major order: entry (r, c) is `data[r * cols + c]`. */
export interface Matrix {
  readonly rows: number;
  readonly cols: number;
  readonly data: Float32Array;
}

export interface IdMatrix extends Omit<Matrix, "data"> {
  readonly data: Int32Array;
}

/** A matrix of zeros, or over the given numbers. */
export function matrix(rows: number, cols: number, data: Float32Array = new Float32Array(rows * cols)): Matrix {
  if (data.length !== rows * cols) throw new RangeError(`${data.length} numbers do not make ${rows} rows of ${cols}.`);
  return { rows, cols, data };
}

/** One row, as a view: writing to it changes the matrix. */
export function row({ cols, data }: Matrix, index: number): Float32Array {
  return data.subarray(index * cols, (index + 1) * cols);
}

/** `count` rows from `start` on, as a view. */
export function rowRange({ cols, data }: Matrix, start: number, count: number): Matrix {
  return matrix(count, cols, data.subarray(start * cols, (start + count) * cols));
}

/** The matrices' rows, one after another, in a new matrix. */
export function stack(parts: readonly Matrix[]): Matrix {
  const rows = parts.reduce((sum, part) => sum + part.rows, 0);
  const whole = matrix(rows, parts[0].cols);
  let offset = 0;
  for (const { data } of parts) {
    whole.data.set(data, offset);
    offset += data.length;
  }
  return whole;
}

/** The rows with these indices, in a new matrix. */
export function pickRows(table: Matrix, indices: ArrayLike<number>): Matrix {
  const picked = matrix(indices.length, table.cols);
  for (let i = 0; i < indices.length; i++) picked.data.set(row(table, indices[i]), i * table.cols);
  return picked;
}

/** The values of a [rows, cols] matrix, as [cols, rows]. */
export function transposeValues(values: Float32Array, rows: number): Float32Array {
  const cols = values.length / rows;
  const out = new Float32Array(values.length);
  for (let r = 0; r < rows; r++) for (let c = 0; c < cols; c++) out[c * rows + r] = values[r * cols + c];
  return out;
}
