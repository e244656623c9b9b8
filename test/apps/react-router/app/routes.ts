import { index, route } from '@react-router/dev/routes'

export default [
  index('routes/page.tsx', { id: 'home' }),
  route(':page', 'routes/page.tsx'),
  route('api/:name', 'routes/api.ts'),
  route('*', 'routes/not-found.ts'),
]
