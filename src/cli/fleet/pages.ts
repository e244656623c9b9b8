import type { PageQuery } from '../../operator/types.ts'

const PAGE_ROWS = 1000

/** Reads a list page by page, up to `most` rows. */
export async function readPages<Row>(
  read: (page: PageQuery) => Promise<[total: number, rows: Row[]]>,
  most = Infinity,
): Promise<[total: number, rows: Row[]]> {
  const all: Row[] = []
  for (;;) {
    const [total, rows] = await read({ offset: all.length, count: Math.min(PAGE_ROWS, most - all.length) })
    all.push(...rows)
    if (rows.length === 0 || all.length >= Math.min(total, most)) return [total, all]
  }
}
