export const POLICY = {
  overload: true,
  rules: [
    { path: '/feed', priority: 'low' },
    { path: '/checkout', priority: 'critical' },
  ],
}
