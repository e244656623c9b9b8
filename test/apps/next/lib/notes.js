globalThis.notes ??= []

export const { notes } = globalThis
