import type { ReactNode } from 'react'

export default function NotFound(): ReactNode {
  return (
    <div className="narrow card">
      <h1>Not found</h1>
      <p>This page does not exist, or is not yours to see.</p>
      <a href="/">Back to the portal</a>
    </div>
  )
}
