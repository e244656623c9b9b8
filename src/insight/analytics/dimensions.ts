/** The lists that the base tables keep, and the column of a page view that each ranks. */
export const DIMENSIONS = {
  pages: 'path',
  referrers: 'referrer',
  countries: 'country',
  cities: 'city',
  browsers: 'browser',
  systems: 'system',
  devices: 'device',
} as const

/** These rank a name with its major version, such as `Chrome 130`. */
const VERSION_DIMENSIONS = { browserVersions: 'browser_version', systemVersions: 'system_version' } as const

export type List = keyof typeof DIMENSIONS | keyof typeof VERSION_DIMENSIONS
export const ALL_DIMENSIONS: Record<List, string> = { ...DIMENSIONS, ...VERSION_DIMENSIONS }

export const LISTS = Object.keys(ALL_DIMENSIONS) as List[]
export const DIMENSION_COLUMNS = Object.values(ALL_DIMENSIONS)
export const BASE_COLUMNS = Object.values(DIMENSIONS)
export const VERSION_COLUMNS: readonly string[] = Object.values(VERSION_DIMENSIONS)

/** The first columns, in which one visitor has many values in a day. The others follow from address and browser. */
export const VARYING_COLUMNS: readonly string[] = DIMENSION_COLUMNS.slice(0, 2)

export const isVersionList = (list: List): boolean => list in VERSION_DIMENSIONS
