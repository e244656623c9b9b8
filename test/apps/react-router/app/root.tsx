import { type ReactNode, useEffect } from 'react'
import { isRouteErrorResponse, Outlet, Scripts, useRouteError } from 'react-router'
import { everywhere } from './gate.server'

export const middleware = [everywhere]

export function Layout({ children }: { children: ReactNode }) {
  useEffect(() => {
    document.body.id = 'ready'
  }, [])
  return (
    <html lang="en">
      <body>
        {children}
        <Scripts />
      </body>
    </html>
  )
}

export default function App() {
  return <Outlet />
}

export function ErrorBoundary() {
  const error = useRouteError()
  return <h1>{isRouteErrorResponse(error) ? `${error.status} ${error.data}` : String(error)}</h1>
}
