import { FILES, makeCheckout } from './checkout.js';
import { warm } from './warm.js';

await warm('plan', FILES, makeCheckout);
