type ReadFile = (path: string, encoding: 'utf8') => string

function patternOf(route: string): string {
  const segments = route.split('/').filter(Boolean)
  return segments
    .map((segment) => {
      if (/^\[\[?\.\.\./.test(segment)) return '(?:/.*)?'
      return segment.startsWith('[') ? '/[^/]+' : `/${segment.replace(/[^\w-]/g, '\\$&')}`
    })
    .join('')
}

/**
 * Tells whether a request's target may lead to a route handler of the production build in `.next`. A handler
 * runs in full whatever headers it is sent, so no request for one may count as a prefetch.
 */
export function readHandlerPaths(readFile: ReadFile): (target: string) => boolean {
  let handlers: RegExp
  try {
    const read = (name: string): Record<string, string> => JSON.parse(readFile(`.next/${name}.json`, 'utf8'))
    const routes = Object.entries(read('app-path-routes-manifest')).filter(([file]) =>
      file.endsWith('/route'),
    )
    if (routes.length === 0) return () => false
    const patterns = routes.map(([, route]) => patternOf(route)).join('|')
    handlers = new RegExp(`^${patternOf(read('routes-manifest').basePath ?? '')}(?:${patterns})/?$`, 'is')
  } catch {
    // A development server, or a build without the App Router or in another folder.
    return () => false
  }
  return (target) => {
    try {
      const { pathname } = new URL(target, 'http://host')
      const path = pathname.replace(/\/_next\/data\/[^/]+(.*)\.json$/, '$1')
      return handlers.test(path) || handlers.test(decodeURIComponent(path))
    } catch {
      return true
    }
  }
}
