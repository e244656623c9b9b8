// Next.js has no exports map, so only the name with its extension resolves under both `import` and `require`.
declare module 'next/headers.js' {
  export function headers(): Promise<Headers>
}
