import { type DefineSetupFnComponent, defineComponent, watchPostEffect } from 'vue'
import { trackPageViews } from '../beacon.ts'

export interface AnalyticsProps {
  /** Where `analytics.beacon` is mounted. Default `/_headgate/beacon`. */
  endpoint?: string
}

/** Reports page views, client-side navigation included. It renders nothing; put it in the root component. */
export const Analytics: DefineSetupFnComponent<AnalyticsProps> = /* @__PURE__ */ defineComponent(
  (props: AnalyticsProps) => {
    // A post effect does not run on the server.
    watchPostEffect((onCleanup) => onCleanup(trackPageViews(props.endpoint)))
    return () => null
  },
  { name: 'HeadgateAnalytics', props: ['endpoint'] },
)
