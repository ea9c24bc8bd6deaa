import { z } from 'zod'

/** Every other address is there twice, and each issue is about the whole list. */
export const emails = Array.from({ length: 5000 }, (_, index) => `user${index >> 1}@example.com`)

export const Unique = z.array(z.string()).superRefine((list, context) => {
  const seen = new Set()
  for (const [index, email] of list.entries()) {
    if (seen.has(email)) context.addIssue({ code: 'custom', message: `Row ${index} repeats an address` })
    seen.add(email)
  }
})

export const issues = () => Unique.safeParse(emails).error.issues.length === 2500
