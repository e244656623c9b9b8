// Only fixture apps install these. Their callbacks need types here, so that doc samples can go without annotations.
declare module '@builder.io/qwik-city' {
  export function routeAction$<Result>(action: (form: object, event: never) => Result): unknown
}
declare module 'next-api-decorators'
