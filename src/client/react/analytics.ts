'use client'

import { useEffect } from 'react'
import { trackPageViews } from '../beacon.ts'

export interface AnalyticsProps {
  /** Where `analytics.beacon` is mounted. Default `/_headgate/beacon`. */
  endpoint?: string
}

/** Reports page views, client-side navigation included. It renders nothing; put it in the root layout. */
export function Analytics({ endpoint }: AnalyticsProps): null {
  useEffect(() => trackPageViews(endpoint), [endpoint])
  return null
}
