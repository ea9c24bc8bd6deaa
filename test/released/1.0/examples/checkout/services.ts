/** In-memory versions of the services that a shop would have. */

export class CardDeclined extends Error {}

export function createServices() {
  const stock = new Map([
    ['keyboard', 10],
    ['monitor', 3],
  ])
  const charges = new Map<string, number>()
  const orders: object[] = []

  return {
    warehouse: {
      available: (sku: string) => stock.get(sku) ?? 0,
      adjust: (sku: string, by: number) => stock.set(sku, (stock.get(sku) ?? 0) + by),
    },
    carrier: {
      quote: async (country: string, parcels: number) => (country === 'DE' ? 450 : 1200) * parcels,
    },
    gateway: {
      async charge(card: string, cents: number) {
        if (card.endsWith('0002')) throw new CardDeclined('was declined')
        const id = `ch_${charges.size + 1}`
        charges.set(id, cents)
        return id
      },
      refund: async (id: string) => charges.delete(id),
    },
    orders: {
      insert: async (order: object) => `ord_${orders.push(order)}`,
    },
  }
}
