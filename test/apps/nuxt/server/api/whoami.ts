export default defineEventHandler(async (event) => ({ id: (await getGateUser(event))?.id ?? null }))
