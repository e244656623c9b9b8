'use client'
import type { ReactNode } from 'react'

export default function Failure(): ReactNode {
  return (
    <div className="narrow card">
      <h1>Something went wrong</h1>
      <p>The fault is on our side. Please try again in a moment.</p>
      <a href="/">Back to the portal</a>
    </div>
  )
}
