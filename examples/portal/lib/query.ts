export interface QueryProps {
  searchParams: Promise<Record<string, string | string[] | undefined>>
}

/** A page's query, with one value for each name. */
export async function queryOf({ searchParams }: QueryProps): Promise<Partial<Record<string, string>>> {
  return Object.fromEntries(
    Object.entries(await searchParams).map(([name, value]) => [name, [value].flat()[0]]),
  )
}
