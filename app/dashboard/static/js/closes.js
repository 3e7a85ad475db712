// The past closes of the ticket's underlying. A contract with fixings is replayed over them, in every view.

import { Upload } from "./upload.js";

export const closes = new Upload("closes", "history");
