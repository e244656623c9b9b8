declare module 'next/headers.js' {
  export function cookies(): Promise<{ getAll(): { name: string; value: string }[] }>
}

// Without its extension: that is the name which Next.js swaps for the module's server half in every kind of bundle.
declare module 'next/navigation' {
  export function redirect(location: string): never
  export function notFound(): never
}
