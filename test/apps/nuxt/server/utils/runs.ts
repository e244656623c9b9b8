export const handlerRuns = { count: 0 }
