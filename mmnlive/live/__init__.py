"""A live run: streams in, a recording and a result out, and the parts that the operator controls."""
