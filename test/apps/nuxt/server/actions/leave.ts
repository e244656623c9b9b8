export default defineAction({
  handler: ({ event }) => sendRedirect(event, `${useRuntimeConfig().app.baseURL}login`, 303),
})
