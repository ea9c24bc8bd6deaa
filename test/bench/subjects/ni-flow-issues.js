import { Interactor } from '../../../dist/index.js'
import { emails, Unique } from './zod-issues.js'

const flow = Interactor.receive('emails', Unique, { onViolation: 'fail' }).action(() => {})

export const issues = async () => (await flow({ emails })).errors.get('emails').length === 2500
