export interface JwtOptions {
  secret?: string | readonly string[]
}
