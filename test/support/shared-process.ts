/**
 * Test files that follow one another in the same process, so that the source is loaded once for many of them. Such a
 * file mocks no module, and leaves no store connected. Any other file gets a process of its own.
 */
export const SHARE_A_PROCESS = [
  'test/actions/{client,guards,input,state,types}.test.ts',
  'test/bots/bots.test.ts',
  'test/challenge/delay.test.ts',
  'test/decorators/recipe.test.ts',
  'test/docs/{commands,errors,quick-start}.test.ts',
  'test/explain/live.test.ts',
  'test/express/app.test.ts',
  'test/fleet/{controls,following}.test.ts',
  'test/fastify/{app,plugin}.test.ts',
  'test/gate/{address,body-and-concurrency,keys,limits,nat64,node,outcomes,plugins,policy-errors,policy-file,protect,quotas,request-scheme,response-end,response-watch,responses,setup-warnings,slips,structured-fields,traps,trust-mismatch,two-gates}.test.ts',
  'test/h3/h3.test.ts',
  'test/hono/{app,middleware}.test.ts',
  'test/limits/{bad-input,calendar,limiter,memory-store,process,settling,slab,wait}.test.ts',
  'test/llm/{compressed,properties,usage,vercel-recipe}.test.ts',
  'test/operator/{inspect,orders}.test.ts',
  'test/outgoing/{asked-wait,limited-fetch,sdks}.test.ts',
  'test/overload/model.test.ts',
  'test/package/{features,structure,unit-layer}.test.ts',
  'test/proof/{access-log,api,clock-skew,guarantees}.test.ts',
  'test/proxy/{forward-auth,log-forwarder,queue-places,websocket}.test.ts',
  'test/released/{api,coverage}.test.ts',
  'test/replay/{formats,order,reading,response-fields,tally}.test.ts',
  'test/routes/{access,builder,checks,host-index,jwks,jwt,matching,middleware-data,navigation,requirement-order,schema,site,tables}.test.ts',
  'test/stores/{conformance,records}.test.ts',
  'test/stores/redis/lua.test.ts',
  'test/stores/shared/{failures,refusal-cache,write-behind-model}.test.ts',
  'test/trpc/{app,middleware}.test.ts',
  'test/usage/report.test.ts',
]
