import { createHmac, timingSafeEqual } from 'node:crypto'
import { httpOf } from 'ni-flow/http'
import { z } from 'zod'
import { App } from './posts.js'

const SECRET = process.env.BLOG_WEBHOOK_SECRET ?? 'webhook-secret'

/** The sender signs the bytes, which no parsed `body` can give back. */
export class VerifySignature extends App.failsWith('bad_signature', { message: 'The signature does not match' }) {
  perform() {
    const { request, bytes } = httpOf(this.flow)
    const expected = Buffer.from(createHmac('sha256', SECRET).update(bytes()).digest('hex'))
    const given = Buffer.from(request.headers.get('x-signature') ?? '')
    if (given.length !== expected.length || !timingSafeEqual(given, expected)) this.flow.failWith('bad_signature')
  }
}

/** A spam filter reports a post. It may report one twice, so a post that is gone is no failure. */
export class RemovePost extends App.receive('body', z.object({ post: z.number().int() }), { onViolation: 'fail' }) {
  perform() {
    this.flow.env.db.sql('delete from comments where post = ?', this.context.body.post)
    this.flow.env.db.sql('delete from posts where id = ?', this.context.body.post)
  }
}
