import { createActionClient } from 'headgate/actions'

export default createActionClient()
  .limit('mail')
  .action(() => 'sent')
