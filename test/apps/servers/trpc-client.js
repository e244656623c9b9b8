import { createTRPCClient, httpBatchLink } from '@trpc/client'

const client = createTRPCClient({ links: [httpBatchLink({ url: process.argv[2] })] })
const calls = [1, 2, 3].map(() => client.search.query().catch(({ data }) => data))
console.log(JSON.stringify(await Promise.all(calls)))
