import type { Description } from '../description.ts'
import { listed } from '../description.ts'
import { anyOf, field, object, ref } from '../json-schema.ts'
import { computedHeaders } from './index.ts'
import { wantedHeaders } from './wanted.ts'

export const description: Description = {
  feature: computedHeaders,
  schema: {
    definitions: {
      headerSource: object(
        {
          from: field(
            "Where the value comes from: user.FIELD, param:NAME, path, ip or country. A client's own header of this name is removed on every route.",
            anyOf(
              ref('userField'),
              { enum: ['path', 'ip', 'country'] },
              { type: 'string', pattern: '^param:\\w+$' },
              ref('variable'),
            ),
          ),
        },
        { required: ['from'] },
      ),
    },
  },
  explain: {
    rule: (rule) => [
      listed(
        'request header',
        rule.computedHeaders.map(({ name, from }) => `${name} from ${from ?? 'a function'}`),
      ),
    ],
    stage(name, context) {
      const values = context.state.computedHeaders
      if (name !== computedHeaders.name) return []
      return wantedHeaders(context).map(([header]) => {
        const value = values?.get(header.name)
        if (!values?.has(header.name)) return `${header.name} could not be computed`
        if (value === undefined) return `${header.name} has no value, so the app gets none`
        // The value may be a token for the app, which a running gate's operators must not be shown.
        return context.extras.dryRun ? `${header.name} is set` : `${header.name}: ${value}`
      })
    },
  },
  replay: {
    rule: ({ computedHeaders: own, field: at }, part) => [
      own.some(({ readsUser }) => readsUser) && {
        part,
        needs: 'the whole user that identify returns',
        instead: 'its request headers are left out',
        change: [at, { requestHeaders: undefined }],
      },
    ],
  },
}
